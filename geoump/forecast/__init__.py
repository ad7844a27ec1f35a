"""What a plan brings home in radio worlds that differ from the stated one."""
