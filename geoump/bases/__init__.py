"""The depots of a deployment as the solver sees them, and its sorties as flights again."""
