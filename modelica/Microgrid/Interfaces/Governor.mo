within Microgrid.Interfaces;
partial model Governor "Slot: an engine or a turbine with its speed control, in per unit"
  extends Icons.Block;
  outer System system;
  parameter Boolean isochronous = false "Whether it holds nominal speed at any power" annotation(HideResult = true, Dialog(tab = "Advanced"));
  input Units.PerUnit Pref = 0 "Reference of the power";
  input Units.PerUnit speed = 1 "Speed of the shaft";
  input Units.PerUnit speedError = speed - 1 "Speed above its reference";
  input Units.PerUnit Pe = 0 "Active power at the machine's terminals";
  Units.PerUnit Pm "Mechanical power";
  Units.PerUnit loading "The power that its droop acts on, such as a valve's position";
  annotation(Documentation(info = "<html>
<p>Add equations for <code>Pm</code> and <code>loading</code>. In a steady state with the droop R, and within the limits,</p>
<pre>
loading = Pref - speedError/R
</pre>
<p>The machine trims <code>Pref</code> by what <code>loading</code> exceeds its electrical power, so that the droop holds at
its terminals.</p>
</html>"));
end Governor;
