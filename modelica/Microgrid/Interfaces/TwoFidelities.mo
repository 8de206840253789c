within Microgrid.Interfaces;
partial model TwoFidelities "Extend this too, where the equations have an rms form"
  outer System system;
  parameter Fidelity fidelity = system.fidelity "emt, or rms for algebraic circuits and ideal inner loops"
    annotation(Evaluate = true, Dialog(tab = "Advanced"));
protected
  final parameter Boolean rms = fidelity == Fidelity.rms annotation(Evaluate = true);
  annotation(Documentation(info = "<html>
<p>Branch on <code>rms</code>, and give each part that has two fidelities <code>final fidelity = fidelity</code>.
See <a href=\"modelica://Microgrid.UsersGuide.Fidelities\">Fidelities</a>.</p>
</html>"));
end TwoFidelities;
