"""What passes between the processes: their jobs, frames, reports and logs."""
