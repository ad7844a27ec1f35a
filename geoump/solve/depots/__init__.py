"""Choose the depot of each sortie together with its stops, by ruin and recreate."""
