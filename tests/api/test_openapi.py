import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance
from serving import TOKEN

EXAMPLES = 12


@pytest.fixture(scope="module")
def schema(office):
    schema = schemathesis.openapi.from_dict(office.json("GET", "/openapi.json"))
    schema.validate()
    return schema


@pytest.mark.parametrize("mode", [GenerationMode.POSITIVE, GenerationMode.NEGATIVE])
def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(office, schema, plan, fixes, mode):
    trip = office.trip(plan)
    office.drive(trip, fixes[:2])
    real = {"/v1/plans": plan["id"], "/v1/trips": trip["id"]}
    statuses = set()

    def exercise(operation):
        @seed(4)
        @settings(
            max_examples=EXAMPLES,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(operation.as_strategy(generation_mode=mode), st.booleans())
        def run(case, unknown_id):
            # Random ids would all end in 404. Streams never end, and drawings are slow and tested elsewhere.
            spared = operation.method == "delete" or operation.path.endswith(("/events", "{format}"))
            if "{id}" in operation.path and not (unknown_id or spared):
                case.path_parameters["id"] = real.get(operation.path[:9], case.path_parameters["id"])
            response = case.call(base_url=office.url, headers={"Authorization": f"Bearer {TOKEN}"})
            statuses.add(response.status_code)
            case.validate_response(
                response, checks=[not_a_server_error, status_code_conformance, response_schema_conformance]
            )

        run()

    for result in schema.get_all_operations():
        operation = result.ok()
        if mode is GenerationMode.POSITIVE or operation.body or operation.query:
            exercise(operation)
    assert 422 in statuses and (mode is GenerationMode.NEGATIVE or {200, 404} <= statuses)
    for each in office.json("GET", "/v1/plans"):  # later tests count on a quiet queue
        if each["status"] in ("queued", "solving"):
            office.delete(f"/v1/plans/{each['id']}")
