within Microgrid.ThreePhase.Interfaces;
partial model Branches "A component at one bus, whose branches each relate their own voltage and current"
  extends Connected;
protected
  final parameter Units.PerUnit used[3] = if between > 0.5 then present .* {present[2], present[3], present[1]} else present "1 for each branch that it has";
  Units.Voltage across[3] = used .* (v - between*{v[2], v[3], v[1]}) "Voltage of each branch";
  Units.Current through[3] "Current of each branch";
equation
  i = through - between*{through[3], through[1], through[2]};
  annotation(Documentation(info = "<html>
<p>Add three equations that relate <code>through</code> to <code>across</code>. In delta the branches are ab, bc and ca.</p>
</html>"));
end Branches;
