"""From a formula and records to counts: count first, interpret afterwards."""
