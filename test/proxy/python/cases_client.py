"""Pages through the cases, and adds one that refers to the last. It knows only the link."""
import json
import sys

import requests

start = f"{sys.argv[1]}/zaken/api/v1/zaken"
urls, page = [], {"next": start}
while page["next"]:
    page = requests.get(page["next"]).json()
    urls += [zaak["url"] for zaak in page["results"]]
created = requests.post(start, json={"hoofdzaak": urls[-1]})
created.raise_for_status()
print(json.dumps({"urls": urls, "created": requests.get(created.json()["url"]).json()}))
