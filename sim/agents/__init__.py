"""The rules, stated as SimPy agents. This engine is the judge of the compiled one."""
