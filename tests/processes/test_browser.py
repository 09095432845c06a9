from playwright.sync_api import expect

from tests.billing.test_statements import text_of
from tests.processes.conftest import sign_in
from tests.town import account


def test_a_clerk_runs_the_month_and_a_customer_opens_the_bill(site, page):
    site.command("load_ratebook", "rmu")
    site.factors(**{"2026-01": "0.001"})
    site.home()
    site.accounts(account("2"))
    site.add_users(clerk="clerk", customer="1")
    site.serve()

    sign_in(page, site, "clerk")
    page.get_by_role("link", name="Start a run").click()
    page.get_by_label("Revenue month").fill("2026-01")
    page.get_by_role("button", name="Draft the bills").click()
    expect(page.get_by_text("Meter M2 has no reading").first).to_be_visible()
    page.get_by_role("link", name="Issue these bills").click()
    page.get_by_role("button", name="Issue the bills").click()
    page.get_by_role("link", name="1 Issued").click()
    page.get_by_role("link", name="1 Example 1").click()
    expect(page.get_by_role("row", name="Amount due $105.00")).to_be_visible()

    sign_in(page, site, "customer")
    page.set_viewport_size({"width": 360, "height": 740})
    page.get_by_role("link", name="See your latest bill").click()
    page.get_by_text("Non-summer energy").click()
    expect(page.get_by_text("1,000 kWh × $0.0975 = $97.50")).to_be_visible()
    assert page.locator("html").bounding_box()["width"] == 360
    pdf = page.request.get(site.url + page.get_by_role("link", name="Open the PDF").get_attribute("href"))
    assert "Amount due $105.00" in text_of(pdf.body())[0]
