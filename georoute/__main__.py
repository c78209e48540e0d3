from georoute.cli import main

main()
