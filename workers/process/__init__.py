"""What every long-running command needs: health, metrics, logs, a watchdog and a reason to exit."""
