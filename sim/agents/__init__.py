"""The rules, stated as the agents of a process-based discrete-event simulation. The compiled engine must agree."""
