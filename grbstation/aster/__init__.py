"""Private. The interface between NASA's ECS and Japan's ASTER centre: searches, schedules and expedited data."""
