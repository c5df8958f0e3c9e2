"""Who may use the HMI: accounts, logins and the check of each request."""
