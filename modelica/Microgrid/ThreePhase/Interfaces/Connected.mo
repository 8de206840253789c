within Microgrid.ThreePhase.Interfaces;
partial model Connected "A component at one bus, in wye or in delta"
  extends Abc.Interfaces.OnePort;
  extends Phased;
  parameter Connection connection = if count > 1.5 and count < 2.5 then Connection.delta else Connection.wye "wye for each phase to earth, or delta for between them, which is the default of two phases"
    annotation(__Microgrid_selector = true, __Microgrid_abc = "connection", Dialog(group = "Phases"));
  parameter Units.PerUnit between = if connection == Connection.delta then 1 else 0 "1 in delta, and 0 in wye"
    annotation(__Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
protected
  final parameter Units.PerUnit branches = if between > 0.5 and count < 2.5 then 1 else count "How many share its power";
  final parameter Units.Voltage branchVoltage = if between > 0.5 then voltage else voltage/sqrt(3) "Rated, rms";
equation
  assert(count > 1.5 or between < 0.5, "a delta needs two phases or three");
  annotation(Documentation(info = "<html>
<p>In wye it has a branch from each of its phases to earth. In delta it has one between its two phases, or three.</p>
</html>"));
end Connected;
