"""The benchmarks' large town is one neighborhood, copied. Its figures mean something only if the copies are sound."""

from benchmarks.town import inside, multiplying

FIRST_MONTH = "2026-01"
NEXT_MONTH = "2026-04"


def balances_after_another_month(site, *, neighborhood_count):
    site.call(
        inside.time_jobs,
        neighborhood_count=neighborhood_count,
        first_month=FIRST_MONTH,
        month=NEXT_MONTH,
        month_count=1,
    )
    _headings, *lines = site.command("export_balances", "--utility=sample").splitlines()
    return dict(line.split(",") for line in lines)


def test_each_copy_of_a_neighborhood_goes_on_as_the_original_does(site, migrated_site):
    site.call(inside.live_through, first_month=FIRST_MONTH, month_count=3)
    town = migrated_site.copy_to(site.folder / "town", site.cleanup)
    town.env["METERBOOK_BANK_KEY"] = site.env.get("METERBOOK_BANK_KEY") or (site.home_folder / "bank-key").read_text()
    town.call(multiplying.multiply, seed_path=str(site.home_folder / "meterbook.sqlite3"), neighborhood_count=2)
    assert "The books are in order." in town.command("check_books")
    assert town.count("billing_correction") == 2 * site.count("billing_correction")

    original = balances_after_another_month(site, neighborhood_count=1)
    copies = balances_after_another_month(town, neighborhood_count=2)

    second_neighborhood = {number.replace("N000", "N001"): balance for number, balance in original.items()}
    assert copies == original | second_neighborhood
    assert "The books are in order." in town.command("check_books")
