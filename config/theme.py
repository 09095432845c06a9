"""The look and the menu of the staff pages."""

from typing import Any, NamedTuple

from common.permissions import Permission

TEAL = {
    50: "#eff9fb",
    100: "#d7eef3",
    200: "#b3dee8",
    300: "#7fc5d6",
    400: "#43a2bb",
    500: "#1f7f96",
    600: "#0f5c6e",
    700: "#0e4d5c",
    800: "#10414e",
    900: "#123742",
    950: "#07232c",
}
COLLAPSIBLE_SECTIONS = ("Records", "Settings")


class MenuItem(NamedTuple):
    title: str
    icon: str
    url_name: str
    permission: Permission  # Staff without it are not shown the item.


MENU = {
    "": [
        MenuItem("Home", "home", "admin:index", Permission.VIEW_BILLS),
        MenuItem("Find an account", "search", "find", Permission.VIEW_CUSTOMERS),
        MenuItem("Customer requests", "forum", "admin:portal_request_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Service orders", "engineering", "orders", Permission.VIEW_CUSTOMERS),
        MenuItem("Your field work", "handyman", "field-orders", Permission.WORK_ORDERS),
        MenuItem("Sign up a customer", "person_add", "sign-up", Permission.EDIT_CUSTOMERS),
        MenuItem("Move in", "door_front", "vacancies", Permission.EDIT_CUSTOMERS),
        MenuItem("Owners", "real_estate_agent", "owners", Permission.VIEW_CUSTOMERS),
        MenuItem("Import a file", "upload_file", "upload", Permission.EDIT_READS),
        MenuItem("Reports", "summarize", "reports", Permission.VIEW_BILLS),
    ],
    "Billing": [
        MenuItem("Reading lists", "route", "routes", Permission.EDIT_READS),
        MenuItem("Handheld readers", "barcode_reader", "readers", Permission.EDIT_READS),
        MenuItem("Watched folder", "folder_open", "watched-folder", Permission.EDIT_READS),
        MenuItem("Reads to check", "rule", "checks", Permission.VIEW_BILLS),
        MenuItem("System peak hours", "schedule", "peak-hours", Permission.VIEW_BILLS),
        MenuItem("Bill runs", "play_circle", "admin:billing_run_changelist", Permission.VIEW_BILLS),
        MenuItem("Bills", "receipt_long", "admin:billing_bill_changelist", Permission.VIEW_BILLS),
        MenuItem("Bills to rebill", "replay", "corrections", Permission.VIEW_BILLS),
    ],
    "Money": [
        MenuItem("Counter", "point_of_sale", "counter", Permission.VIEW_BILLS),
        MenuItem("Autopay", "sync_alt", "autopay", Permission.VIEW_BILLS),
        MenuItem("Unmatched money", "help", "unmatched", Permission.VIEW_BILLS),
        MenuItem("Collections", "notifications", "collections", Permission.VIEW_BILLS),
        MenuItem("Days without shutoffs", "event_busy", "admin:billing_markeddays_changelist", Permission.VIEW_BILLS),
        MenuItem("Unpaid final bills", "assignment_late", "unpaid-final-bills", Permission.VIEW_BILLS),
        MenuItem("Month-end", "event_available", "month-end", Permission.VIEW_BILLS),
    ],
    "Programs": [
        MenuItem("Solar", "solar_power", "solar-queue", Permission.VIEW_CUSTOMERS),
        MenuItem("Call an event", "campaign", "event-call", Permission.CALL_EVENTS),
        MenuItem("Load response", "bolt", "events", Permission.VIEW_CUSTOMERS),
    ],
    "Rates": [
        MenuItem("Rates and riders", "request_quote", "admin:tariffs_schedule_changelist", Permission.VIEW_RATES),
        MenuItem("Raise to a target", "trending_up", "target", Permission.EDIT_RATES),
        MenuItem("Ordinances", "history_edu", "ordinances", Permission.VIEW_RATES),
        MenuItem("Factors", "functions", "factors", Permission.VIEW_RATES),
        MenuItem("Due dates and penalties", "event_upcoming", "payment-terms", Permission.VIEW_RATES),
        MenuItem("Attributes", "sell", "attributes", Permission.VIEW_RATES),
        MenuItem("Yearly test of demand", "swap_vert", "size-test", Permission.VIEW_BILLS),
        MenuItem("Low power factors", "electric_meter", "power-factors", Permission.VIEW_BILLS),
        MenuItem("Spanish wording", "translate", "admin:tariffs_spanishwording_changelist", Permission.VIEW_RATES),
        MenuItem("Rulings", "gavel", "rulings", Permission.VIEW_RATES),
    ],
    "Records": [
        MenuItem("Accounts", "folder_shared", "admin:accounts_account_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Customers", "person", "admin:accounts_customer_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Premises", "home_work", "admin:accounts_premises_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Services", "power", "admin:accounts_service_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Meters", "speed", "admin:accounts_meter_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Meter stock and tests", "inventory_2", "meter-stock", Permission.VIEW_CUSTOMERS),
        MenuItem("Register reads", "pin", "admin:accounts_read_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Intervals", "ssid_chart", "admin:accounts_intervalday_changelist", Permission.VIEW_CUSTOMERS),
        MenuItem("Ledger", "account_balance", "admin:billing_entry_changelist", Permission.VIEW_BILLS),
    ],
    "Settings": [
        MenuItem("Run schedules", "event_repeat", "admin:billing_cycleschedule_changelist", Permission.VIEW_BILLS),
        MenuItem("Chart of accounts", "account_tree", "chart", Permission.VIEW_BILLS),
        MenuItem("Fee codes", "price_change", "admin:billing_feecode_changelist", Permission.VIEW_BILLS),
        MenuItem("Notices and letters", "mail", "letters", Permission.VIEW_BILLS),
        MenuItem("Deposit interest", "percent", "admin:billing_depositrate_changelist", Permission.VIEW_BILLS),
        MenuItem("System status", "monitor_heart", "status", Permission.VIEW_BILLS),
        MenuItem("Switch from an old system", "move_up", "conversions", Permission.VIEW_BILLS),
        MenuItem("Backups", "backup", "backups", Permission.EDIT_SETTINGS),
        MenuItem("Audit history", "history", "audit", Permission.VIEW_AUDIT),
        MenuItem("Utility", "location_city", "admin:tariffs_utility_changelist", Permission.VIEW_RATES),
        MenuItem("Webhooks", "webhook", "admin:loadresponse_webhook_changelist", Permission.EDIT_SETTINGS),
        MenuItem("Staff roles", "badge", "admin:accounts_role_changelist", Permission.MANAGE_USERS),
        MenuItem("Users", "group", "admin:accounts_user_changelist", Permission.MANAGE_USERS),
        MenuItem("Your two-factor sign-in", "phonelink_lock", "mfa_index", Permission.VIEW_BILLS),
        MenuItem("Your API tokens", "token", "tokens", Permission.VIEW_BILLS),
        MenuItem("Portal access", "key", "admin:accounts_accountaccess_changelist", Permission.VIEW_CUSTOMERS),
    ],
}


UNFOLD: dict[str, Any] = {
    "SITE_TITLE": "Meterbook",
    "SITE_HEADER": "Meterbook",
    "SITE_URL": None,
    "SITE_ICON": "/static/meterbook/icon.svg",
    "SITE_FAVICONS": [{"rel": "icon", "href": "/static/meterbook/icon.svg"}],
    "SHOW_VIEW_ON_SITE": False,
    "THEME": "light",
    "COLORS": {"primary": {str(shade): color for shade, color in TEAL.items()}},
    "STYLES": ["/static/meterbook/parts.css", "/static/meterbook/rates.css", "/static/meterbook/phone.css"],
    "SCRIPTS": ["/static/meterbook/autofocus.js", "/static/meterbook/stack-tables.js"],
}
