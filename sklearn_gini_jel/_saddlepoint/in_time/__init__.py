"""The tests for rows in time. docs/time.md gives the reasons for each step."""
