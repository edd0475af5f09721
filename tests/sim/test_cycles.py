from benchmarks import cycles


def test_three_class_fft_ar_stays_as_fast_and_as_small(data_dir):
    report = cycles.three_class_fft_ar(data_dir)
    software, coprocessor = report["latency"]["software"], report["latency"]["coprocessor"]
    # About 5% above what was measured, since another BLAS may select a slightly different model.
    assert software["total"] <= 1_760_000
    assert coprocessor["total"] <= 815_000
    assert coprocessor["response"] <= 38_000
    assert report["memory"]["flash_bytes"] <= 16_900
    assert report["memory"]["ram_bytes"] <= 5_400
