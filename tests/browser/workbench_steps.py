"""What a user does in the workbench, whether ``repairkit app`` or the published site serves it."""

import re

import repairkit as rk


def upload(page, path, button="Upload a log"):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(path)


def download(page, button, suffix):
    page.get_by_role("button", name=button).click()
    (link := page.locator(f"a[download$='{suffix}']")).wait_for()
    with page.expect_download() as saved:
        link.click()
    return saved.value.path().read_bytes()


def fill(page, caption, value):
    box = page.locator(".widget-vbox", has=page.get_by_text(caption, exact=True)).filter(
        has=page.locator("input")
    )
    box.last.locator("input").fill(value)
    box.last.locator("input").press("Enter")


def numbers_in(report):
    """Every number in the text of a report, without its pictures."""
    text = re.sub(r"(?s)<(script|style|svg)\b.*?</\1>|<[^>]*>", " ", report)
    # The browser has its own versions of Python and the libraries.
    text = re.sub(r"on Python [^)]*\)", "", text)
    return re.findall(r"\d+(?:[.,]\d+)*", text)


def from_export_to_report(page, folder):
    """Read the simulated export with no code. Returns the page's report, and the one its recipe gives here."""
    log, register, _ = rk.datasets.export("pumps_simulated", folder)
    upload(page, log)
    page.get_by_role("button", name="Use this guess").click()
    page.get_by_text("How old were the systems").wait_for()
    assert page.locator(".rk-column", has_text="Fault code").locator("select").input_value() == "Failure mode"
    assert page.get_by_role("checkbox", name="Closed").is_checked()
    page.locator(".widget-vbox", has_text="“REPL” means").last.locator("select").select_option("renewal")
    page.get_by_role("heading", name=re.compile("Fleet of .* renewals")).wait_for()
    page.get_by_role("button", name="Their ages are not known").click()
    page.get_by_text("Confirmed: How old").wait_for()
    page.get_by_role("button", name="Undo the last change").click()
    page.get_by_role("button", name="Their ages are not known").wait_for()
    upload(page, register, "Add a register")
    page.get_by_role("heading", name="Fleet of 30 systems").wait_for()
    fill(page, "Records end", "2025-01-01")
    page.get_by_text("The records were taken to end").wait_for(state="detached")
    page.get_by_role("heading", name="Fleet of 30 systems").wait_for()

    (recipe := folder / "site.toml").write_bytes(download(page, "Save the corrections as a recipe", ".toml"))
    report = download(page, "Make the report", ".html").decode()
    assert not page.get_by_text("javascript error").count()
    fleet = rk.read(log, recipe=recipe)
    assert (len(fleet), fleet.events["event"].eq("renewal").any()) == (30, True)
    return report, rk.report(fleet, progress=False).html(progress=False)
