// Goes inside the feature engine's sequencer: a count of its passes, and the two registers between a RAM and the bus.
  reg started = 0;
  reg [15:0] allowed = 0;
  reg [2:0] in_ram, at_bus, chosen;
  wire paused = reads && !owes && !run;
  always @(posedge clk) begin
    started <= 1;
    allowed <= rst ? 0 : run ? frames : allowed - starts;
    if (moves) {at_bus, in_ram} <= {in_ram, step};
    if (!paused) chosen <= 0;
    else if (select) chosen <= index;
    else if (ready && advance) chosen <= chosen + 1;

    if (!started) assume (rst);
    assume (!stalled || fetches || drains);  // Only a step can hold up the pipeline.
    if (started) begin
      assert (left == allowed);
      assert (wipes + fetches + drains + waits + reads + 3'd0 == 1);
      if (starts) assert (allowed != 0 && has_frame && step == 0);
      if (ready) assert (reads && allowed == 0 && at_bus == chosen);
      if (!$past(rst) && $past(run || select)) assert (!ready);
      if (!$past(rst) && $past(wipes) && !wipes) assert ($past(step) == 7);
      cover (ready && $past(ready && advance) && $past(ready && advance, 2) && at_bus == 5);

      // For the induction.
      assert (primed != 2'b10 && (reads && !owes || primed == 0));
      if (waits) assert (step == 0);
      if (reads && !owes) assert (step == 3'(chosen + primed[0] + primed[1]));
      if (primed[0]) assert (in_ram == 3'(step - 1));
    end
  end
