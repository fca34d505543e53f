"""The Gantt charts' geometry: a row for each performer, or for each job."""
