"""Running unattended: the inbox, fetching, the pass, the scheduler, notices, status and backups."""
