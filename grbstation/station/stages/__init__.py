"""The pipeline's processes. Each module has a function `run(job, control)`."""
