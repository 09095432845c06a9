from django.contrib import admin
from django.contrib.auth.models import Group
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import include, path

from billing.pages import portal
from config import audit, views
from tariffs.pages.public import logo

admin.autodiscover()
admin.site.unregister(Group)  # roles take its place

urlpatterns = [
    path("", views.home, name="home"),
    path("accounts/login/", LoginView.as_view(template_name="portal/login.html"), name="account_login"),
    path("accounts/logout/", LogoutView.as_view(), name="account_logout"),
    path("portal/", portal.home, name="portal"),
    path("portal/bills/<int:pk>/", portal.bill, name="portal-bill"),
    path("bills/<int:pk>/statement.pdf", portal.statement, name="statement"),
    path("logos/<slug:code>.png", logo, name="logo"),
    path("admin/audit/", audit.search, name="audit"),
    path("admin/find/", views.search, name="find"),
    path("admin/", include("tariffs.urls")),
    path("admin/", include("accounts.urls")),
    path("admin/", include("billing.urls")),
    path("admin/", admin.site.urls),
]
