from accounts.admin import customers, meters, users

__all__ = ["customers", "meters", "users"]
