from accounts.models.customers import Account, AccountAccess, Customer, Premises, Service, ServiceTerms
from accounts.models.meters import IntervalDay, Meter, MeterLink, Read
from accounts.models.users import Role, User

__all__ = [
    "Account",
    "AccountAccess",
    "Customer",
    "IntervalDay",
    "Meter",
    "MeterLink",
    "Premises",
    "Read",
    "Role",
    "Service",
    "ServiceTerms",
    "User",
]
