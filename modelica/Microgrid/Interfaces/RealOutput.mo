within Microgrid.Interfaces;
connector RealOutput = output Real "Signal out of a block";
