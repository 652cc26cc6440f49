import onnx
import pytest

from exemplar_asr.model.second_pass_file import bundled_second_pass
from exemplar_asr.second_pass.graphs import decoder_graph, encoder_graph


@pytest.mark.parametrize("build", [encoder_graph, decoder_graph])
def test_every_int8_product_states_its_zero_point(build):
    """Only an older runtime on a processor with no VNNI aborts without it, so read the graph."""
    second = bundled_second_pass()
    graph = build(second.shape, second.arrays)
    nodes = onnx.load_from_string(graph.serialised()).graph.node
    products = [node for node in nodes if node.op_type == "DynamicQuantizeMatMul"]
    assert {len(node.input) for node in products} == {4}
    assert not any(graph.constants[node.input[3]].any() for node in products)
