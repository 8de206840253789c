within Microgrid.ThreePhase.Interfaces;
partial model Switch "Poles with next to no impedance, which leave a run once they have all opened"
  extends Abc.Interfaces.Poles(final leaves = true, arcing = if clearing > 0 then 5/system.frequency else 0);
  extends Phased;
  parameter Units.Time clearing(min = 0, max = 1) = 0.5/system.frequency "0 cuts the currents at once; with any other value, each pole waits for a zero"
    annotation(Dialog(group = "Opening"));
protected
  constant Real stray(unit = "Ohm/V") = 1e-7/Constants.designVoltage "Resistance of a pole, for each volt of the rating";
  constant Units.Time lag = 1e-8 "Its inductance over that resistance";
equation
  commanded = {closed >= 0.5 and present[k] > 0.5 for k in 1:3};
  annotation(Documentation(info = "<html>
<p>A pole has 0.1 microohm at 381 V, and more in proportion to the voltage. That is about a millionth of the impedances
that are usual at each level.</p>
</html>"));
end Switch;
