"""The staff menu as one reader sees it on one page."""

from functools import cache, lru_cache
from typing import NamedTuple

from django.http import HttpRequest
from django.template import Context, Engine
from django.template.loaders import app_directories
from django.urls import get_script_prefix, reverse
from django.utils.safestring import SafeString

from common.access import actor_of, can
from common.permissions import Permission
from config.theme import COLLAPSIBLE_SECTIONS, MENU

HOME = "admin:index"
DRAWINGS_KEPT = 256


class MenuView(NamedTuple):
    """All that the menu's look depends on."""

    script_prefix: str
    permissions: frozenset[Permission]
    active_url_names: frozenset[str]


@cache
def _links(script_prefix: str) -> dict[str, str]:
    """Return each item's address by its URL name. `reverse` reads the prefix for itself."""
    return {item.url_name: reverse(item.url_name) for items in MENU.values() for item in items}


def _is_active(url_name: str, *, link: str, path: str) -> bool:
    return path == link if url_name == HOME else link in path


def menu_view(request: HttpRequest) -> MenuView:
    actor = actor_of(request)
    script_prefix = get_script_prefix()
    links = _links(script_prefix)
    active_url_names = [name for name, link in links.items() if _is_active(name, link=link, path=request.path)]
    return MenuView(
        script_prefix=script_prefix,
        permissions=frozenset(permission for permission in Permission if can(actor, permission)),
        active_url_names=frozenset(active_url_names),
    )


def menu_sections(view: MenuView) -> list[dict[str, object]]:
    """Return the menu in the form that Unfold's templates read."""
    links = _links(view.script_prefix)
    sections: list[dict[str, object]] = []
    for title, items in MENU.items():
        entries = [
            {
                "title": item.title,
                "icon": item.icon,
                "link": links[item.url_name],
                "active": item.url_name in view.active_url_names,
                "has_permission": item.permission in view.permissions,
            }
            for item in items
        ]
        sections.append({"title": title, "collapsible": title in COLLAPSIBLE_SECTIONS, "items": entries})
    return sections


@lru_cache(maxsize=DRAWINGS_KEPT)
def menu_html(view: MenuView) -> SafeString:
    """Every staff page has the menu. The key is all that it is drawn from, so no drawing goes stale."""
    unfolds_templates = app_directories.Loader(Engine.get_default())
    template = unfolds_templates.get_template("unfold/helpers/app_list.html")
    return template.render(Context({"sidebar_navigation": menu_sections(view)}))
