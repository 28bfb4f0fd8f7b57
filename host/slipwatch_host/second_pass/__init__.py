"""What `repair` changes in a recording, decided with hindsight and, where there are any, with orbits."""
