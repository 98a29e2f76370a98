"""A small case API in Django REST Framework, which names its resources by URL as the ZGW APIs do."""
import sys
from wsgiref.simple_server import make_server

import django
from django.conf import settings

settings.configure(
    ALLOWED_HOSTS=["zaken.example.nl"],
    SECURE_PROXY_SSL_HEADER=("HTTP_X_FORWARDED_PROTO", "https"),
    SECRET_KEY="unused",
    ROOT_URLCONF=__name__,
    MIDDLEWARE=["django.middleware.gzip.GZipMiddleware", "django.middleware.http.ConditionalGetMiddleware"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    REST_FRAMEWORK={
        "DEFAULT_PAGINATION_CLASS": "rest_framework.pagination.PageNumberPagination",
        "DEFAULT_AUTHENTICATION_CLASSES": [],
        "UNAUTHENTICATED_USER": None,
        "PAGE_SIZE": 10,
    },
)
django.setup()

from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from django.urls import include, path
from rest_framework import routers, serializers, viewsets


class Zaak(models.Model):
    hoofdzaak = models.ForeignKey("self", null=True, on_delete=models.CASCADE)

    class Meta:
        app_label = "zaken"


class ZaakSerializer(serializers.HyperlinkedModelSerializer):
    class Meta:
        model = Zaak
        fields = ["url", "hoofdzaak"]

    def validate_hoofdzaak(self, zaak):
        if not self.initial_data["hoofdzaak"].startswith(self.context["request"].build_absolute_uri("/")):
            raise serializers.ValidationError("This URL is not ours.")
        return zaak


class Zaken(viewsets.ModelViewSet):
    queryset = Zaak.objects.order_by("id")
    serializer_class = ZaakSerializer


router = routers.SimpleRouter(trailing_slash=False)
router.register("zaken", Zaken)
urlpatterns = [path("zaken/api/v1/", include(router.urls))]

with connection.schema_editor() as editor:
    editor.create_model(Zaak)
Zaak.objects.bulk_create(Zaak() for _ in range(25))
make_server("127.0.0.1", int(sys.argv[1]), get_wsgi_application()).serve_forever()
