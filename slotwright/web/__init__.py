"""The planner's page, which `slotwright serve` opens. Its HTTP routes are internal, and may change in any release."""
