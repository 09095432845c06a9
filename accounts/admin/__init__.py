from accounts.admin import customers, meters, users, utilities

__all__ = ["customers", "meters", "users", "utilities"]
