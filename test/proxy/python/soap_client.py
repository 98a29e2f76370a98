import sys

import zeep

print(zeep.Client(f"{sys.argv[1]}?wsdl").service.status("7"))
