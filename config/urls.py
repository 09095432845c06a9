from django.contrib import admin
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from billing.pages import portal
from config import views

admin.autodiscover()

urlpatterns = [
    path("", views.home, name="home"),
    path("accounts/login/", LoginView.as_view(template_name="portal/login.html"), name="account_login"),
    path("accounts/logout/", LogoutView.as_view(), name="account_logout"),
    path("portal/", portal.home, name="portal"),
    path("portal/bills/<int:pk>/", portal.bill, name="portal-bill"),
    path("bills/<int:pk>/statement.pdf", portal.statement, name="statement"),
    path("admin/", admin.site.urls),
]
