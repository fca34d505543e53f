"""The answers to each question for a project under `dispatch: priority`."""
