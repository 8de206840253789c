within Microgrid.Interfaces;
partial model Relay "Watches a bus, and trips other devices once a condition has held for a delay"
  extends OnePort;
  extends TwoFidelities;
  parameter Units.Time delay(min = 0) = 0.1 "From pickup to trip, with the time that the breaker takes"
    annotation(Dialog(group = "Timing"));
  parameter Units.Time reset(min = 0) = 1/system.frequency "A shorter gap in the condition does not restart the timer"
    annotation(Dialog(group = "Timing"));
  Units.PerUnit excess "How far the measurement is beyond its setting; positive while it has picked up"
    annotation(__Microgrid_pickup = true);
  Units.PerUnit trip = timer.y "1 while it trips, and else 0" annotation(__Microgrid_trip = "others");
  Protection.DefiniteTime timer(final delay = delay, final reset = reset, u = excess)
    annotation(Placement(transformation(extent = {{20, -10}, {40, 10}})));
equation
  i = zeros(2);
  annotation(
    Icon(graphics = {
      Line(points = {{0, 100}, {0, 60}}, color = {0, 90, 160}),
      Ellipse(extent = {{-60, -60}, {60, 60}}, lineColor = {0, 90, 160}),
      Text(extent = {{-150, -140}, {150, -105}}, textString = "%name", textColor = {0, 0, 255})}),
    Documentation(info = "<html>
<p>Add one equation, for <code>excess</code>. The relay draws no current.</p>
</html>"));
end Relay;
