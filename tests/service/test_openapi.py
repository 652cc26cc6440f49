"""The service against its own OpenAPI document."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
UPLOADS = ["/v1/transcribe", "/v1/audio/transcriptions"]


@pytest.fixture(scope="module")
def schema(service):
    return schemathesis.openapi.from_url(f"{service.url}/openapi.json")


def test_the_document_is_valid_and_describes_its_answers(schema, wav):
    schema.validate()
    for route in UPLOADS:
        body = {"file": wav, "response_format": "verbose_json"}
        case = schema[route]["POST"].Case(body=body, media_type="multipart/form-data")
        assert case.call_and_validate(checks=CHECKS).status_code == 200
    for route in ("/v1/models", "/healthz", "/readyz", "/metrics"):
        schema[route]["GET"].Case().call_and_validate(checks=CHECKS)


@pytest.mark.parametrize("route", UPLOADS)
@pytest.mark.parametrize("mode", schemathesis.GenerationMode)
@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_schemathesis_finds_no_fault(schema, wav, route, mode, data):
    case = data.draw(schema[route]["POST"].as_strategy(generation_mode=mode))
    # Random bytes are never audio, and would not get past the reader.
    if isinstance(case.body, dict) and "file" in case.body and data.draw(st.booleans()):
        case.body["file"] = wav[:4000]
    case.call_and_validate(checks=CHECKS)
