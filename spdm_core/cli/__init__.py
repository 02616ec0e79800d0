"""The spdm command."""
