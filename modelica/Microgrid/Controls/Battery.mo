within Microgrid.Controls;
model Battery "A store of energy with losses, and limits on its power and its charge"
  extends Interfaces.DcSide(final bounded = true,
    final bridgeMost = min(Pdischarge, spare), final bridgeLeast = -min(Pcharge, space));
  parameter Units.Energy energy(min = 1e-3) = rating*3600 "Capacity, from a charge of 0 to one of 1"
    annotation(Dialog(group = "Store"));
  parameter Units.PerUnit soc(min = 0, max = 1) = 0.5 "State of charge at the start"
    annotation(Dialog(group = "Store"));
  parameter Units.PerUnit efficiency(min = 0.01, max = 1) = 0.9 "Efficiency of a round trip, from the bridge and back"
    annotation(Dialog(group = "Store"));
  parameter Units.Power Pdischarge(min = 0) = rating "Most that it delivers"
    annotation(Dialog(group = "Limits"), __Microgrid_limit = "upper");
  parameter Units.Power Pcharge(min = 0) = Pdischarge "Most that it absorbs"
    annotation(Dialog(group = "Limits"), __Microgrid_limit = "upper");
  parameter Units.PerUnit socMin(min = 0, max = 1) = 0.05 "Charge at which it counts as empty"
    annotation(Dialog(group = "Limits"));
  parameter Units.PerUnit socMax(min = 0, max = 1) = 0.95 "Charge at which it counts as full"
    annotation(Dialog(group = "Limits"));
  parameter Units.Time Ttaper(min = 1e-3) = 1 "Time constant with which its power dies away as it becomes empty or full"
    annotation(Dialog(group = "Limits"));
  Units.Power pBridge = vi*il "Power into the bridge";
  Real empty(unit = "1") = noEvent(if spare < Pdischarge and pBridge > spare - margin then 1 else 0) "1 while a lack of charge limits its power, and else 0"
    annotation(__Microgrid_limiting = true);
  Real full(unit = "1") = noEvent(if space < Pcharge and -pBridge > space - margin then 1 else 0) "1 while a lack of room limits its power, and else 0"
    annotation(__Microgrid_limiting = true);
  Charge cells(final socStart = soc, rate = -max(pBridge/sqrt(efficiency), pBridge*sqrt(efficiency))/energy) "The charge"
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
protected
  final parameter Units.Power margin = 1e-6*rating;
  Units.Power spare = max(cells.soc - socMin, 0)*energy/Ttaper "Most that its charge lets it deliver";
  Units.Power space = max(socMax - cells.soc, 0)*energy/Ttaper "Most that its charge lets it absorb";
equation
  assert(socMin < socMax, "socMin must be below socMax");
  vi = viRef;
  annotation(
    Icon(graphics = {
      Line(points = {{0, 55}, {0, 10}}, color = {0, 90, 160}),
      Line(points = {{-40, 10}, {40, 10}}, color = {0, 90, 160}),
      Line(points = {{-18, -10}, {18, -10}}, color = {0, 90, 160}, thickness = 1),
      Line(points = {{0, -10}, {0, -55}}, color = {0, 90, 160})}),
    Documentation(info = "<html>
<pre>
pBridge = vid ild + viq ilq
energy d(soc)/dt = -pBridge/sqrt(efficiency)   while it discharges
                   -pBridge sqrt(efficiency)   while it charges
bridgeMost  =  min(Pdischarge, max(soc - socMin, 0) energy/Ttaper)
bridgeLeast = -min(Pcharge,    max(socMax - soc, 0) energy/Ttaper)
vi = viRef
</pre>
<p>The inverter's <a href=\"modelica://Microgrid.Controls.PowerLimit\">PowerLimit</a> keeps the bridge's power between
these two bounds. The parameter <code>soc</code> is where the state <code>cells.soc</code> starts.</p>
<p>The battery's voltage never limits the bridge. There is no self-discharge, no ageing and no temperature.</p>
</html>"));
end Battery;
