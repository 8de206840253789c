within Microgrid.Interfaces;
partial model Exciter "Slot: a field supply with its voltage regulator, in per unit"
  extends Icons.Block;
  outer System system;
  parameter Units.PerUnit idleField = 1 "Field voltage for rated voltage at no load, at which it starts" annotation(HideResult = true, Dialog(tab = "Advanced"));
  parameter Units.PerUnit idleError = 0 "Vref - Vc that gives about idleField" annotation(HideResult = true, Dialog(tab = "Advanced"));
  input Units.PerUnit Vref = 1 "Reference of the voltage";
  input Units.PerUnit Vc = 1 "Terminal voltage, with its reactive droop";
  input Units.PerUnit Ifd = 1 "Field current";
  Units.PerUnit Efd "Field voltage";
  annotation(Documentation(info = "<html>
<p>Add an equation for <code>Efd</code>. Start the states where they give <code>idleField</code>, and set
<code>idleError</code>: a machine that energizes a dead bus begins there.</p>
</html>"));
end Exciter;
