"""The routers. Each route hands its body to a task, or asks the job manager."""
