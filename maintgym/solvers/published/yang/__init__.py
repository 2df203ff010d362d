"""The methods of Yang, Chen and Dauzère-Pérès (2022)."""
