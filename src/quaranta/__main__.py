from quaranta.cli import main

main()
