"""The two routers, which measure roads for everything else."""
