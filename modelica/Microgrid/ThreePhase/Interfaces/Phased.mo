within Microgrid.ThreePhase.Interfaces;
partial model Phased "Extend this too, where a component may lack some phases"
  parameter Phases phases = Phases.abc "The phases that it is on"
    annotation(__Microgrid_selector = true, __Microgrid_abc = "unbalanced", Dialog(group = "Phases"));
  parameter Units.PerUnit present[3] = {
    if phases == Phases.b or phases == Phases.c or phases == Phases.bc then 0 else 1,
    if phases == Phases.c or phases == Phases.a or phases == Phases.ca then 0 else 1,
    if phases == Phases.a or phases == Phases.b or phases == Phases.ab then 0 else 1} "1 for each of its phases, and else 0"
    annotation(__Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
protected
  final parameter Units.PerUnit count = present[1] + present[2] + present[3] "Of its phases";
  final parameter Units.PerUnit absent[3] = ones(3) - present;
  annotation(Documentation(info = "<html>
<p>Multiply by <code>present</code>, so that a missing phase carries no current.</p>
</html>"));
end Phased;
