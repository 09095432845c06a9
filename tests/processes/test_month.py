from playwright.sync_api import expect

from tests.billing.test_statements import text_of
from tests.processes.conftest import sign_in
from tests.town import account


def test_a_month_from_upload_to_print_file(site, page):
    site.command("load_ratebook", "rmu")
    site.factors(**{"2026-01": "0", "2026-02": "0"})
    site.accounts(account("1"), account("2"), account("3"))
    site.run(
        "import_reads",
        site.file("meter,date,reading\n" + "".join(f"M{n},2026-01-01,0\nM{n},2026-02-01,930\n" for n in "123")),
    )
    site.issue("2026-01")
    site.add_users(clerk="clerk")
    site.serve()
    sign_in(page, site, "clerk")

    def click(name, role="link"):
        page.get_by_role(role, name=name).first.click()

    click("Import a file")
    page.get_by_label("File", exact=True).set_input_files(
        site.file('February\nMeter;Date;Reading\nM1;3/1/2026;"1930"\nM3;3/1/2026;1930')
    )
    click("Preview", "button")
    expect(page.get_by_text("Reads added: 2.")).to_be_visible()
    click("Import this file", "button")
    expect(page.get_by_role("heading", name="Imported")).to_be_visible()

    click("Find an account")
    page.get_by_role("searchbox").fill("M3")
    click("Find", "button")
    click("Move out or transfer")
    page.get_by_label("Day of the final read").fill("2026-02-16")
    page.get_by_label("Meter M3, final reading").fill("1330")
    for label, text in (("Forwarding address", "9 Far St"), ("City", "Far"), ("State", "IL"), ("ZIP code", "60000")):
        page.get_by_label(label).fill(text)
    click("Move out", "button")
    expect(page.get_by_text("$42.25")).to_be_visible()  # half of 6.50, and 400 kWh
    click("Issue the final bill", "button")
    click("Move in")
    click("3 Example St")
    page.get_by_label("Account number").fill("4")
    page.get_by_label("Name", exact=True).fill("Example Newcomer")
    click("Move in", "button")

    click("Home")
    click("Start a run")
    page.get_by_label("Revenue month").fill("2026-02")
    click("Draft the bills", "button")
    expect(page.get_by_role("link", name="1 Held")).to_be_visible()
    review = page.url
    click("Check 1 read")
    click("Missing read: meter M2")
    click("Estimate", "button")
    page.goto(review)
    click("Issue these bills")
    page.get_by_label("Message of the month").fill("Hydrants are flushed in May.")
    click("Issue the bills", "button")
    expect(page.get_by_role("link", name="4 Issued")).to_be_visible()
    click("Deliver 4 statements", "button")
    link = page.get_by_role("link", name="Print file 1")
    expect(link).to_be_visible()
    fronts = text_of(page.request.get(page.url + link.get_attribute("href")).body())[::2]
    wanted = (
        "9 Far St",
        "New charges $104.00",
        "This reading is an estimate",
        "New charges $61.32",
    )  # 13/30 of 6.50, and 600 kWh
    assert [words in front for words, front in zip(wanted, fronts, strict=True)] == [True] * 4
    assert "Hydrants" in fronts[1]
    click("Home")
    site.command("check_books")
