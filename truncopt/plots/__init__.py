"""Pictures, as matplotlib figures. These modules load matplotlib, so import them late."""
