"""``report.html``: the executed notebooks as one page that needs no network."""

import jinja2


def template(name: str) -> jinja2.Template:
    """One of the assets. It escapes all that it is given."""
    loader = jinja2.PackageLoader(__name__, "assets")
    return jinja2.Environment(loader=loader, autoescape=True).get_template(name)
